from filters.base import Filter


class Denoise(Filter):
    name = "denoise"
