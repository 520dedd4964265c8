def costs(x, y, tax=0.0):
    hourly = [x * hour for hour in range(40)]
    return {"a": (x - y / 2 - tax) ** 2, "b": (y - 0.8) ** 2, "pair": [x, y], "hourly": hourly}
