"""How real CSV and Excel files come in: directly, with a mapping, or not at all."""

import pandas as pd
import pytest

from engine.errors import InputError
from engine.intake.profiles import Mapping, Profile
from tests.support.paths import REAL, needs_real_files

pytestmark = needs_real_files

# Outputs of the ISDA model on made-up trades: they check the CDS pricer, and are no market data.
NOT_MARKET_DATA = "isda-test-grids/*.xls"
DIRECT = {
    "bonds/borsa_italiana_native_2025.zip": {"bonds": 610, "bond_quotes": 98_820, "curves": 1_575},
    "bond-prices/bond_*.xlsx": {"bonds": 720, "bond_quotes": 415},
    "cds-index-tranche/cdx_ig_43_*": {"cds_quotes": 125 * 6},
    "cds-index-tranche/cdx_ig_s17_*": {"series": 92_386},
    "cds-index-tranche/indices_vix_*": {"series": 169_342},
    "cds-single-name/banks_10_*": {"cds_quotes": 2_088 * 10 * 10},
    "cds-single-name/ibm_*": {"cds_quotes": 239 * 6},
    "cds-single-name/markit-composites/*": {"issuers": 10},
    "cds-single-name/sovereigns_bloomberg_*": {"series": 85_139},
    "discount-curves/FED_SVENY.csv": {"curves": 5_060 * 30},
    "discount-curves/sofr_swaps_*": {"curves": 1_879},
}
_PAR_SWAPS = {"kind": "swap", "basis": "par", "frequency": "1"}
# Each file's mappings, and its values as pandas reads them, for the last mapping's column.
MAPPED = {
    "bond-prices/pfandbriefe_asset_swap_spreads.xlsx": (
        [
            Mapping(
                table="bonds",
                columns={
                    "isin": "ISIN",
                    "issuer": "Emittent",
                    "issue_date": "Emissionsdatum",
                    "maturity": "Fälligkeit",
                    "coupon_pct": "Kupon",
                    "amount": "Volumen",
                },
                constants={"kind": "covered", "currency": "EUR", "country": "DE"},
            ),
            Mapping(
                table="bond_quotes",
                columns={"isin": "ISIN", "asw_bp": "AssetSwapSpreadMid"},
                constants={"date": "2025-06-20"},  # The sheet is undated.
            ),
        ],
        "asw_bp",
        lambda path: pd.read_excel(path, engine="openpyxl").drop_duplicates()["AssetSwapSpreadMid"],
    ),
    # Prices only: without maturities there are no terms, and the bonds are callable annuities.
    "bond-prices/danish_mortgage_bonds_202209160840.csv": (
        [
            Mapping(
                table="bond_quotes",
                columns={"isin": "isin", "clean_price": "aktuel_kurs"},
                constants={"date": "{file}"},
            )
        ],
        "clean_price",
        lambda path: pd.read_csv(path).drop_duplicates("isin")["aktuel_kurs"],
    ),
    "cds-index-tranche/ois_timeseries.csv": (
        [
            Mapping(
                table="curves",
                columns={"date": "Date", "tenor": "Tenor", "rate_pct": "OIS_Rate"},
                constants=_PAR_SWAPS | {"currency": "USD", "name": "OIS", "day_count": "ACT/360"},
            )
        ],
        "rate_pct",
        lambda path: pd.read_csv(path)["OIS_Rate"],
    ),
    "cds-single-name/sovereigns_69_transposed.csv": (
        [
            Mapping(
                table="cds_quotes",
                shape="transposed",
                columns={"issuer": "country"},
                constants={"tenor": "5Y", "currency": "USD"},
                cells="spread_bp",
            )
        ],
        "spread_bp",
        lambda path: pd.read_csv(path).iloc[:, 2:].stack(),
    ),
    "discount-curves/eur_swap_rates.csv": (
        [
            Mapping(
                table="curves",
                shape="wide",
                columns={"date": "Date"},
                constants=_PAR_SWAPS | {"currency": "EUR", "day_count": "30/360"},
                headings="EURAB6E{tenor}=",
                cells="rate_pct",
            )
        ],
        "rate_pct",
        lambda path: pd.read_csv(path, index_col=0).stack(),
    ),
    "ecb/yc_aaa_spot_wide.csv": (
        [
            Mapping(
                table="curves",
                shape="wide",
                headers=("30yr", "1yr"),
                columns={"date": 1},
                constants={"currency": "EUR", "kind": "government", "basis": "zero_continuous"},
                headings="{tenor}",
                cells="rate_pct",
            )
        ],
        "rate_pct",
        lambda path: pd.read_csv(path, index_col=0).stack(),
    ),
    "volatility/vix-daily.csv": (
        [
            Mapping(
                table="series",
                columns={"date": "DATE", "value": "CLOSE"},
                constants={"name": "VIX", "unit": "points", "role": "volatility"},
            )
        ],
        "value",
        lambda path: pd.read_csv(path)["CLOSE"],
    ),
}


def test_every_listed_file_is_there():
    """A file that is not listed is no fault: more may be added at any time."""
    patterns = (NOT_MARKET_DATA, *DIRECT, *MAPPED)
    assert [pattern for pattern in patterns if not any(REAL.glob(pattern))] == []


@pytest.mark.parametrize("pattern", DIRECT)
def test_a_vendors_file_imports_directly(desk, pattern):
    parts = desk.load(*sorted(REAL.glob(pattern))).parts
    for table, rows in DIRECT[pattern].items():
        assert sum(part.counts.added for part in parts if part.table == table) == rows


@pytest.mark.parametrize("name", MAPPED)
def test_another_file_imports_with_a_mapping(desk, name):
    mappings, column, read = MAPPED[name]
    desk.load(REAL / name, profile=Profile(mappings=mappings))
    stored = desk.table(mappings[-1].table)[column].sort_values().to_numpy()
    expected = read(REAL / name).dropna().sort_values().to_numpy()
    assert stored.shape == expected.shape
    assert abs(stored - expected).max() < 1e-11  # pandas' quick reading of floats is not exact.


def test_model_outputs_are_not_taken_for_market_data(desk):
    for path in REAL.glob(NOT_MARKET_DATA):
        with pytest.raises(InputError, match="no column for"):
            desk.load(path)
