"""The five papers' printed fits and study designs, and reproducing them."""
