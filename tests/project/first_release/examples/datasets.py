import cmrwidgets as cmr

cmr.datasets.catalogue()  # every name, with credit and licence
mice = cmr.datasets.load("deer_mice")
geckos = cmr.datasets.load("geckos", period="1986-01")
birds = cmr.datasets.load("birds", fallback="simulated")  # real if they can be had
birds.title, birds.simulated, birds.credit

june = cmr.datasets.load("balearic_lizards", period="June", fallback="simulated")
