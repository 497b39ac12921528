from .loading import catalogue as catalogue
from .loading import load as load
