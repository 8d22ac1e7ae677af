"""From equations to a functional that has them as its Euler-Lagrange equations."""
