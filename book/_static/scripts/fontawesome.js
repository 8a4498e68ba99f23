// Replaces the theme's 1.5 MB script of the same name. Its style sheet draws the icons from a font.
