"""The fictional issuers."""

from itertools import cycle, product

import numpy as np
import pandas as pd

BANKS = 60
BANKS_WITH_CDS = 40
COMPANIES = 110
SLIDING_BANK = "Banca Torrevalda"

# Country: how its banks are named, their number, and its covered bonds' spread over swaps in bp.
COUNTRIES = {
    "DE": (
        ("{} Hypothekenbank", "{} Pfandbank"),
        "Ahrenfeld Birkenau Dornmark Eschwald Falkried Grauwerth Hollbach Isenried Kranzau "
        "Lerchfeld Moorstedt Nordwerth",
        -1,
    ),
    "FR": (
        ("Crédit {}", "Banque {}"),
        "Aubrelle Belcombe Clairvaud Durancel Estrevan Fontarel Givrane Hautrive Lormanne "
        "Montaurel",
        4,
    ),
    "ES": (
        ("Banco {}", "Caja {}"),
        "Almendral Brezales Cerralto Dorvales Encinar Fuenclara Granzal Hontanar Izarra",
        12,
    ),
    "IT": (
        ("Banca {}", "Credito {}"),
        "Torrevalda Albarosa Belforano Castelvento Dolcerive Fontebruna Gravalle Lunarosa",
        24,
    ),
    "NL": (
        ("{} Hypotheekbank", "{} Bank"),
        "Aalderveen Brinkmeer Duinwaard Elzenkamp Grootzande Havenrode",
        3,
    ),
    "AT": (("{} Landesbank", "{} Sparbank"), "Almtaler Bergauer Drauwald Ennsfeld Firnsteig", 8),
    "FI": (("{} Pankki", "{} Asuntopankki"), "Aallokko Harjula Kaislikko Lumiranta Revontie", 3),
    "BE": (("Banque {}", "{} Spaarbank"), "Ardenval Brugveld Meusanne Scheldrode Vlaskant", 7),
}
SECTORS = {
    "Basic Materials": "Minerals",
    "Consumer Goods": "Brands",
    "Consumer Services": "Retail",
    "Energy": "Petroleum",
    "Health Care": "Pharma",
    "Industrials": "Engineering",
    "Technology": "Systems",
    "Telecommunications": "Telecom",
    "Utilities": "Power",
    "Financials": "Assurance",
}
# The typical five-year spread of each rating in a calm market, in bp.
RATING_SPREADS = {"AA": 30, "A": 52, "BBB": 92, "BB": 215, "B": 400}
_HEADS = ("Arv", "Belt", "Corv", "Dask", "Elm", "Farr", "Gant", "Hesp", "Ilv", "Jorn", "Kest")
_TAILS = ("adine", "emont", "ioss", "orra", "uvel", "antis", "ewick", "ilux", "ovane", "urex")


def make_issuers(rng: np.random.Generator) -> pd.DataFrame:
    """Banks first, then companies."""
    banks = [
        (form.format(word), country, "Financials", "EUR", index % 3 < 2 or index == 0)
        for country, (forms, words, _) in COUNTRIES.items()
        for index, (word, form) in enumerate(zip(words.split(), cycle(forms), strict=False))
    ]
    words = rng.permutation([head + tail for head, tail in product(_HEADS, _TAILS)])
    homes = rng.choice(
        [*COUNTRIES, "US"], COMPANIES, p=[0.14, 0.13, 0.08, 0.08, 0.07] + [0.04] * 3 + [0.38]
    )
    companies = [
        (f"{word} {SECTORS[sector]}", home, sector, "USD" if home == "US" else "EUR", True)
        for word, home, sector in zip(words, homes, cycle(SECTORS), strict=False)
    ]
    issuers = pd.DataFrame(
        banks + companies, columns=["issuer", "country", "sector", "currency", "has_cds"]
    )
    issuers["is_bank"] = issuers.index < BANKS
    issuers.loc[
        issuers.index[issuers["is_bank"] & issuers["has_cds"]][BANKS_WITH_CDS:], "has_cds"
    ] = False
    is_southern = issuers["country"].isin(["ES", "IT"]).to_numpy()[:BANKS]
    bank_ratings = np.where(
        is_southern,
        rng.choice(["A", "BBB"], BANKS),
        rng.choice(["AA", "A", "BBB"], BANKS, p=[0.3, 0.6, 0.1]),
    )
    company_ratings = rng.choice(list(RATING_SPREADS), COMPANIES, p=[0.08, 0.3, 0.44, 0.13, 0.05])
    issuers["rating"] = [*bank_ratings, *company_ratings]
    issuers.loc[issuers["issuer"] == SLIDING_BANK, "rating"] = "BBB"
    return issuers
