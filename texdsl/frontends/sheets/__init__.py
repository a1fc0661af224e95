"""The papers' figures and the gallery, as captioned sheets."""
