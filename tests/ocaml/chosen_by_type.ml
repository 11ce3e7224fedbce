(* Where only types tell which constructor, record, parameter or module is meant. *)

module Small = struct type t = Leaf | Node of t end
module Large = struct type t = Other | Leaf end

let () =
  let table : (Small.t, string) Hashtbl.t = Hashtbl.create 1 in
  Hashtbl.add table Small.Leaf "found";
  print_endline (Hashtbl.find table Leaf)

module Wide = struct type t = { width : int; height : int } end
module Tall = struct type t = { height : int; width : int } end

let say text = print_string text; 1
let wide : Wide.t = { height = say "h"; width = say "w" }
let () = print_endline (string_of_bool (compare wide { width = 2; height = 0 } < 0))

exception Full
type tank = Full | Dry

let () = print_endline (match Error (Full : exn) with Error Full -> "exception" | _ -> "other")

let call (f : first:int -> second:int -> int) = f ~second:(say "2") ~first:(say "1")
let () = print_int (call (fun ~first ~second -> first + second))

let scale ~by = print_string " scale"; fun x -> x * by
let later = scale 4
let () = print_string " then"; print_int (later ~by:2); print_newline ()

module type Greeting = sig exception Rude of string val greet : string -> string end

let use (greeting : (module Greeting)) =
  let open (val greeting) in
  try greet "you" with Rude word -> word

let () = print_endline (use (module struct exception Rude of string let greet name = raise (Rude name) end))

module Hidden : sig class base : object method get : int end end = struct
  class base = object val secret = 1 method get = secret end
end

let () =
  let heir = object inherit Hidden.base val secret = 2 method own = {< secret = 3 >}#mine method mine = secret end in
  Printf.printf "%d %d\n" heir#get heir#own
