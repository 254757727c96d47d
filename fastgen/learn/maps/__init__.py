"""Deriving a material's normals, height, roughness and occlusion from its colours."""
