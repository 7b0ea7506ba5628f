"""DAR(p) links (Williams, Lillo and Latora, 2019)."""


class DAR:
    pass
