"""The stored facts, as data with no behaviour. To edit this folder is to edit the stored format."""
