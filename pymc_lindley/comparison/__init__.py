"""Many families on one data set: the table, its cautions and the averaged answer."""
