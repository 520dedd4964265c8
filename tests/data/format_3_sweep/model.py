def costs(x, y, t):
    return {"a": (x - y / 2) ** 2, "b": (y - 0.2 - t / 2) ** 2, "total": x + y}
