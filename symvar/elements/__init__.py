"""Dual finite elements for steady heat conduction in the plane.

    geometry < data < spaces < solve < bounds < results

Each folder imports only earlier ones. `spaces/symbolic_element` derives the elements in sympy, and
`bounds/hypercircle` states the inequalities on which every bound rests.
"""
