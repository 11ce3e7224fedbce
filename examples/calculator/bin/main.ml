(* A dune project with a library, a lexer and a parser. Why is the change not 29? *)

open Calculator

let receipt = [ "bread = 2 * 3"; "cheese = 15"; "paid = 50"; "change = paid - bread - cheese" ]

let run names line =
  let name, formula = Parser.definition Lexer.token (Lexing.from_string line) in
  let value = Eval.eval names formula in
  Printf.printf "%s is %d\n" name value;
  (name, value) :: names

let () = ignore (List.fold_left run [] receipt)
