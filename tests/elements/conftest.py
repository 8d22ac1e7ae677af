"""Shorthand for the tables of a body."""

import pytest


class Tables:
    square = ((0, 0), (1, 0), (1, 1), (0, 1))
    left, right = ((0, 0), (0, 1)), ((1, 0), (1, 1))
    bottom, top = ((0, 0), (1, 0)), ((0, 1), (1, 1))

    @staticmethod
    def box(x0, y0, x1, y1):
        return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]

    @staticmethod
    def round(polygon):
        return [*polygon, polygon[0]]

    @staticmethod
    def region(polygon, conductivity=1, **more):
        return {"polygon": polygon, "conductivity": conductivity, **more}

    @staticmethod
    def dirichlet(along, temperature, **more):
        return {"along": along, "temperature": temperature, **more}

    @staticmethod
    def neumann(along, flux, **more):
        return {"along": along, "flux": flux, **more}

    @staticmethod
    def robin(along, h, ambient, **more):
        return {"along": along, "convection": {"h": h, "ambient": ambient}, **more}


@pytest.fixture(scope="session")
def t():
    return Tables
