"""Results for people: tables, wording, colours, HTML, workbooks and GIS files."""
