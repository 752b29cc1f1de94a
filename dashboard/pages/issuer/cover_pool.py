"""The issuer's cover pools."""

from dashboard.pages.cover_pools.programme import programme_tab
from dashboard.pages.issuer.subject import issuer_id

TABS = [programme_tab("cover-pool", "Cover pool", 37, issuer_id)]
