"""The estimators that Kim et al. (arXiv 2104.14161) propose or compare with."""
