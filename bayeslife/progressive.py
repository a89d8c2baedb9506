"""Progressive Type-II tests: exact Gompertz inference, and simulation from any law."""

from bayeslife.frequentist.progressive import gamma_interval, joint_region, simulate

__all__ = ["gamma_interval", "joint_region", "simulate"]
