"""The default risk that CDS and bonds imply, compared across issuers, tenors and days."""
