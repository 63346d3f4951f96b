def newton(block):
    pass
