"""Every figure, table and numerical claim of Larralde, Leyvraz and Mejía-Monasterio."""
