"""Exports whose titles would mislead if they were read like any other table's."""

from collections.abc import Collection, Mapping

from watchlearn.tables.columns import title_key

# The titles that give each away, and then its title for each of our columns; "" where it has none.
_EXPORTS: Mapping[tuple[str, ...], Mapping[str, str]] = {
    # Shopify's orders: Name is the order's number, and Total the whole order's.
    ("Lineitem name", "Lineitem quantity"): {
        "good": "Lineitem name",
        "quantity": "Lineitem quantity",
        "price": "Lineitem price",
        "sku": "Lineitem sku",
        "period": "Created at",
        "status": "Financial Status",
        "receipt": "Name",
        "revenue": "",
        "store": "",
    },
    # Shopify's products: only the first row of each has its Title.
    ("Handle", "Title", "Variant Price"): {
        "good": "Title",
        "price": "Variant Price",
        "unit_cost": "Cost per item",
        "category": "Type",
        "parent": "Handle",
    },
    ("URL handle", "Title", "Price"): {
        "good": "Title",
        "unit_cost": "Cost per item",
        "category": "Type",
        "parent": "URL handle",
    },
    # Square's item library.
    ("Item Name", "Variation Name", "Default Unit Cost"): {"unit_cost": "Default Unit Cost"},
    # WooCommerce's orders: Item Cost is what the buyer paid, and Name, where it stands, is the product's.
    ("Order Number", "Item Cost"): {"price": "Item Cost", "unit_cost": "Cost of goods", "revenue": ""},
    ("Order Number", "Quantity (- Refund)"): {"quantity": "Quantity (- Refund)"},
    # WooCommerce's products: a product with variations has a row of its own, with no price.
    ("Name", "Regular price", "Type"): {
        "price": "Regular price",
        "unit_cost": "Cost of goods",
        "parent": "Parent",
    },
}


def known_titles(keys: Collection[str]) -> dict[str, str]:
    """Ours and theirs, for a header with these `title_key`s."""
    titles: dict[str, str] = {}
    for signs, export in _EXPORTS.items():
        if all(title_key(sign) in keys for sign in signs):
            titles |= export
    return titles
