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
        "discount": "Lineitem discount",
        "order_discount": "Discount Amount",
        **dict.fromkeys(("revenue", "store", "tax", "returns"), ""),
    },
    # Shopify's products: only the first row of each has its Title.
    ("Handle", "Title", "Variant Price"): {
        "good": "Title",
        "price": "Variant Price",
        "unit_cost": "Cost per item",
        "category": "Type",
        "parent": "Handle",
        "listing": "Status",
    },
    ("URL handle", "Title", "Price"): {
        "good": "Title",
        "unit_cost": "Cost per item",
        "category": "Type",
        "parent": "URL handle",
        "listing": "Status",
    },
    # Square's item library.
    ("Item Name", "Variation Name", "Default Unit Cost"): {"unit_cost": "Default Unit Cost"},
    ("Token", "Item Name", "Price"): {"token": "Token", "listing": "Archived"},
    # Toast's item details: both prices are the whole line's.
    ("Menu Item", "Gross Price", "Net Price"): {
        "revenue": "Gross Price",
        "net_revenue": "Net Price",
        "category": "Menu Group",
    },
    # SumUp's sales and Amazon's orders: a price is the whole line's.
    ("Account", "Transaction ID", "Description", "Price (Gross)", "Tax rate"): {
        "revenue": "Price (Gross)",
        "event": "Type",
        "price": "",
    },
    ("amazon-order-id", "item-price"): {
        "receipt": "amazon-order-id",
        "revenue": "item-price",
        "discount": "item-promotion-discount",
        "price": "",
    },
    # Etsy's order items: a discount is the whole order's.
    ("Sale Date", "Item Name", "Item Total", "Listing ID"): {
        "receipt": "Order ID",
        "order_discount": "Discount Amount",
        "discount": "",
    },
    # WooCommerce's orders: Item Cost is what the buyer paid, and Name, where it stands, is the product's.
    ("Order Number", "Item Cost"): {
        "price": "Item Cost",
        "shelf_price": "Item Cost Before Discount",
        "unit_cost": "Cost of goods",
        **dict.fromkeys(("revenue", "discount"), ""),
    },
    ("Order Number", "Quantity (- Refund)"): {"quantity": "Quantity (- Refund)"},
    # WooCommerce's products: a product with variations has a row of its own, with no price.
    ("Name", "Regular price", "Type"): {
        "price": "Regular price",
        "unit_cost": "Cost of goods",
        "parent": "Parent",
        "listing": "Published",
        "token": "ID",
    },
    ("ID", "SKU", "Regular price"): {"price": "Regular price", "token": "ID"},
}


def known_titles(keys: Collection[str]) -> dict[str, str]:
    """Ours and theirs, for a header with these `title_key`s."""
    titles: dict[str, str] = {}
    for signs, export in _EXPORTS.items():
        if all(title_key(sign) in keys for sign in signs):
            titles |= export
    return titles
