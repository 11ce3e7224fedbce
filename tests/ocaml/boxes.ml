(* Format and its boxes. *)
open Format
let comma out () = fprintf out ",@ "
let numbers out n = pp_print_list ~pp_sep:comma pp_print_int out (List.init n (fun i -> i * 111))
let () = printf "@[<hov 2>hov:@ %a@]@." numbers 40; printf "@[<v 2>v:@,%a@]@." numbers 3
let () = printf "@[<hv 1>(%a)@]@.@[<hv 1>(%a)@]@.@[<h>%a@]@." numbers 3 numbers 20 numbers 20
let () = printf "@[<2>box:@ %a@;<1 4>end@]@\n%s@?" numbers 30 "after"; print_newline ()
type tree = Leaf of string | Node of string * tree list
let rec tree out = function
  | Leaf s -> pp_print_string out s
  | Node (name, parts) -> fprintf out "@[<2>%s(@,%a)@]" name (pp_print_list ~pp_sep:comma tree) parts
let rec grow depth = if depth = 0 then Leaf "leaf" else Node ("node" ^ string_of_int depth, [ grow (depth - 1); Leaf "x"; grow (depth - 1) ])
let () = printf "%a@." tree (grow 4); set_margin 30; printf "%a@." tree (grow 3)
let () = open_hovbox 1; print_string "["; for i = 1 to 20 do print_int i; print_string ";"; print_space () done; print_float 1.; close_box (); print_newline ()
let () = printf "@[%a@]@." pp_print_text "some words that are filled into lines\nand a new one"
let () = print_endline (asprintf "@[<v>%a@,%5.2f %S@]" (pp_print_option pp_print_bool) (Some true) 1. "s"); print_endline (sprintf "%d@ %s" 1 "x")
let () = let b = Buffer.create 8 in let out = formatter_of_buffer b in fprintf out "@[<v 1>a@ b@]@?"; print_endline (Buffer.contents b)
let () = fprintf str_formatter "%d@@%%" 5; print_string (flush_str_formatter ()); kasprintf print_string " %s" "k"; force_newline ()
let () = printf "@{<tag>plain@} @<1>%s %t@." "wide" (dprintf "%d" 3)
let () = printf "no box@ at all,@ with a line that is long@ enough to break@ more than once.@."
let () = printf "@[<v>left open@,at exit"
