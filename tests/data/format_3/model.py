def costs(x, y):
    return (x - y / 2) ** 2, (y - 0.6) ** 4
