(* A persistent red-black tree: sparse survivors, read along random paths. *)
let n = 8000

type colour = Red | Black
type tree = Leaf | Node of colour * tree * int * tree

let balance = function
  | Black, Node (Red, Node (Red, a, x, b), y, c), z, d
  | Black, Node (Red, a, x, Node (Red, b, y, c)), z, d
  | Black, a, x, Node (Red, Node (Red, b, y, c), z, d)
  | Black, a, x, Node (Red, b, y, Node (Red, c, z, d)) -> Node (Red, Node (Black, a, x, b), y, Node (Black, c, z, d))
  | colour, left, key, right -> Node (colour, left, key, right)

let add key tree =
  let rec into = function
    | Leaf -> Node (Red, Leaf, key, Leaf)
    | Node (colour, l, k, r) as node -> if key < k then balance (colour, into l, k, r) else if key > k then balance (colour, l, k, into r) else node
  in
  match into tree with Node (_, l, k, r) -> Node (Black, l, k, r) | Leaf -> Leaf

(* The keys drift upwards, as those of a log or an index do. *)
let rec fill i seed tree = if i > n then tree else fill (i + 1) (seed * 48271 mod 2147483647) (add ((i * 10) + (seed mod 2000)) tree)
let rec size = function Leaf -> 0 | Node (_, l, _, r) -> size l + 1 + size r
let () = print_int (size (fill 1 1 Leaf)); print_newline ()
