"""Standard experiments of the field, a folder each. Installed as `nashbed_gallery`."""
