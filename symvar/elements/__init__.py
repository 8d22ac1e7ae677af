"""Dual finite elements for steady heat conduction in the plane.

    body -> outline or gmsh -> layout -> grid -> temperature and flow -> bracket -> adapt

`modes` derives the elements in sympy, `reference` turns them into arrays, and `bracket` states the
inequalities on which every bound rests.
"""
