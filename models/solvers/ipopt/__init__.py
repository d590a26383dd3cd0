"""The bridge from Pyomo to Ipopt: a model is compiled once, with exact derivatives, and solved many times."""

from models.solvers.ipopt.solve import IpoptError, IpoptProblem, IpoptResult, Options

__all__ = ["IpoptError", "IpoptProblem", "IpoptResult", "Options"]
