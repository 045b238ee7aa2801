from qoe_gym._checkout import load_sibling

load_sibling(__name__)
