"""The mathematics: the five studies, plant models and solvers. Arrays and settings go in, and tables come out."""
