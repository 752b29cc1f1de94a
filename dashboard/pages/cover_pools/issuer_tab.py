"""The issuer's cover pools."""

from dashboard.components.issuer import issuer_id
from dashboard.pages.cover_pools.programme import programme_tab

ISSUER_TABS = [programme_tab("cover-pool", "Cover pool", 37, issuer_id)]
