"""The comparison of methods: previews of each result, a summary, and one page that shows them."""
