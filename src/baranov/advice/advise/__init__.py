"""`advise`: next year's catch, as ICES, the US councils or the tuna commissions state it."""
