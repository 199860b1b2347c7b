"""`sekerka converge`: run a case at several resolutions, and estimate its errors from them."""
