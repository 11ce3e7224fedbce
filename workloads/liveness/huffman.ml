(* Huffman trees whose nodes list their symbols, though only the code lengths are wanted. *)
type tree = Leaf of int * int list | Fork of int * int list * tree * tree

let weight = function Leaf (w, _) | Fork (w, _, _, _) -> w
let symbols = function Leaf (_, s) | Fork (_, s, _, _) -> s
let rec append a b = match a with [] -> b | x :: rest -> x :: append rest b

let rec insert tree = function
  | first :: rest when weight first - weight tree < 0 -> first :: insert tree rest
  | trees -> tree :: trees

let rec combine = function
  | a :: b :: rest -> combine (insert (Fork (weight a + weight b, append (symbols a) (symbols b), a, b)) rest)
  | trees -> trees

let rec leaves i seed = if i = 0 then [] else insert (Leaf (1 + (seed mod 1000), [ i ])) (leaves (i - 1) (seed * 48271 mod 2147483647))
let rec cost depth = function Leaf (w, _) -> w * depth | Fork (_, _, a, b) -> cost (depth + 1) a + cost (depth + 1) b
let rec forests i = if i = 0 then [] else append (combine (leaves 200 i)) (forests (i - 1))
let rec total = function [] -> 0 | tree :: rest -> cost 0 tree + total rest
let () = print_int (total (forests 40)); print_newline ()
