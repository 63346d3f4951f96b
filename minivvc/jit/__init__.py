"""How the sample loops get compiled. No codec knowledge lives here."""
