(* A recursive value may name itself through another name, an inner [let rec], a sequence or a [with]. *)
type node = { next : node; weight : int; label : string }
type cell = { mutable link : cell; size : int }

let rec count = let again = count in fun n -> if n = 0 then 0 else 1 + again (n - 1)
let rec ones = let rest = ones in let more = (print_string "a"; 1 :: rest) in 1 :: more

let rec even =
  let rec odd n = n <> 0 && even (n - 1) and test n = n = 0 || odd (n - 1) in
  test

let rec first = { next = first; weight = 1; label = "first" }
let rec second = { first with next = second; weight = 2 }
let rec ring = { link = ring; size = 3 }
let rec other = { ring with link = other }

type any = Any : 'a -> any

let () =
  other.link.link <- ring;
  Printf.printf " %d %d %b %d %s %b\n" (count 5) (List.nth ones 9) (even 10) second.next.next.weight
    second.next.label (other.link == ring);
  Printf.printf "%d %b\n" (compare (Any "text") (Any 0)) (Any 1.5 = Any [ 1 ])
