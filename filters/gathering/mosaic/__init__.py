"""Stitching. A `survey` keeps some frames as `keys`, and links those that overlap. From the links
come every key's place and gain (`graph`) and the `shading`. `laying` puts the keys on an `atlas`.
"""
