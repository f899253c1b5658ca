"""Log-space arithmetic that runs on NumPy arrays, jets and PyTensor tensors."""
