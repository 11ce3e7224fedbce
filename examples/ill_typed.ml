(* A program with a type error, which runs until a value has the wrong shape. *)

let read_prices line = String.split_on_char ',' line

let rec total = function
  | [] -> 0
  | price :: rest -> price + total rest

let () =
  print_endline "adding up";
  let prices = read_prices "12,30" in
  print_int (total prices)
