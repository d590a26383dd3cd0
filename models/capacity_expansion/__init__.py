"""How much of each technology to build each year, when building makes it cheaper (Cong and Shen, 2014)."""
