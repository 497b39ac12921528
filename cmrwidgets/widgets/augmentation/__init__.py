"""`AugmentationCheck`: data augmentation, a sweep at a time."""
