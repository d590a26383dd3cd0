def test_a_spreadsheet_export_a_site_table_and_a_history_reach_the_lake(project):
    hours = ["00:00", "01:00", "02:00", "02:00", "03:00"]
    rows = "".join(f"27.10.2024;{hour};{number},5\n" for number, hour in enumerate(hours))
    project.write("load.csv", f"Lastgang\n\nDatum;Uhrzeit;Süd (MW)\n{rows}Summe;;12,5\n".encode("cp1252"))
    project.write("sites.csv", "site;lat;lon\nSüd;48,1;11,6\n")
    project.write("typo.csv", "site;region\nSud;Bayern\n")
    project.write("history.csv", "Country,Technology,Unit,2020,2021\nChile,wind,GW,2,3\nPeru,wind,GW,1,1\n")
    project.publish("""
        [datasets]
        load = { kind = "load", files = "load.csv", sites = "sites.csv", timezone = "Europe/Berlin" }
        typo = { kind = "load", files = "load.csv", sites = "typo.csv", timezone = "Europe/Berlin" }
        built = { kind = "history", files = "history.csv", where = { Country = "Chile" } }
    """)
    loads = project.sql(
        "select epoch(time) / 3600 % 24, load_kw from clean.load where dataset = 'load' order by time"
    )
    assert loads == [(22, 500), (23, 1500), (0, 2500), (1, 3500), (2, 4500)]
    assert project.sql("select site, lat, lon from clean.sites where dataset = 'load'") == [
        ("Süd", 48.1, 11.6)
    ]
    assert project.sql("""select count(*) from meta.validations where message like '%lists "Sud"%'""") == [
        (1,)
    ]
    assert project.sql("select year, installed_mw from clean.history order by year") == [
        (2020, 2000),
        (2021, 3000),
    ]
