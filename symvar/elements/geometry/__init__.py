"""A body as it is described, and its triangle meshes."""
