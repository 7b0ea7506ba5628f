"""Everything that turns a file or a table into a value, in stages that run once and in order.

1. `opening` gives a `Text`: the bytes without their compression, archive and encoding.
2. `table` gives a `Table`: the rows and columns, without titles and comments.
3. `columns` gives a `Plan`: the role of each column.
4. `values` gives the times, the nodes and the lengths of contacts.

`contacts`, `graphs`, `gaps`, `degrees` and `groups` say what each kind of input needs of them.
Three rules hold throughout. What the user says is final. A guess that drops or merges data needs
evidence in the values, and not only a name. Nothing is skipped without a note that names it.
"""
