(* Printf and Scanf. *)
open Printf
let () = printf "[%d] [%5d] [%-5d] [%05d] [%+d] [% d] [%i] [%u] [%.3d]\n" 1 2 3 (-4) 5 6 7 (-1) 8
let () = printf "[%x] [%X] [%#x] [%o] [%08x] [%#d] [%x]\n" 255 255 255 8 48879 1234567 (-1)
let () = printf "[%f] [%.2f] [%8.3f] [%-8.1f] [%e] [%.1E] [%g] [%g] [%G] [%+.0f] [%08.2f]\n" 1.5 2.675 3.14159 2. 1234.5 0.00012 100000. 1e6 1e-10 2.5 (-3.5)
let () = printf "[%F] [%F] [%F] [%h] [%f] [%5f] [%.15g] [%.17g]\n" 1. 0.1 1e30 1.5 infinity neg_infinity 0.1 0.1
let () = printf "[%s] [%6s] [%-6s] [%S] [%c] [%C] [%b] [%B] [%%] [%@] [%!]\n" "a" "b" "c" "q\"\n" 'x' '\n' true false
let () = printf "[%*d] [%-*d] [%.*f] [%*.*f] [%*s] [%0*d]\n" 4 1 4 2 1 3.14 7 2 2.5 (-3) "l" 3 5
let () = printf "[%ld] [%Ld] [%nd] [%lx] [%Lx] [%Lu] [%020Ld]\n" 1l 2L 3n (-1l) (-1L) (-1L) 42L
let list out l = List.iter (fprintf out "<%d>") l
let () = printf "%a and %t\n" list [ 1; 2 ] (fun out -> output_string out "thunk")
let () = print_endline (sprintf "%a|%t" (fun () n -> string_of_int n) 5 (fun () -> "t"))
let fail format = ksprintf (fun s -> "failed: " ^ s) format
let () = print_endline (fail "%s %d" "code" 7); ifprintf stdout "%d %s" 1 "nothing"; kfprintf (fun out -> fprintf out "!\n") stdout "%d" 1
let format : _ format = "%d-%s"
let () = printf (format ^^ "\n") 1 "x"; List.iter (printf "%d,") [ 1; 2 ]; printf "%(%d%)\n" "<%d>" 3; printf "a%,b@ c\n"
let () = Scanf.sscanf "12 apples 3.5" "%d %s %f" (printf "%d %s %g\n")
let () = Scanf.sscanf "key=value;rest of it" "%[^=]=%s@;%[a-z ]" (printf "%s %s %s\n")
let () = Scanf.sscanf "  x ff \"q\\n\" 'c' true" " %c %x %S %C %B" (printf "%c %d %S %c %b\n")
let () = Scanf.sscanf "20240131 skip -5" "%4d%2d%2d %_s %i%n%!" (printf "%d %d %d %d %d\n")
let () = List.iter (fun text -> try Scanf.sscanf text "%d,%d" (printf "%d %d\n") with Scanf.Scan_failure m | Failure m -> print_endline m | End_of_file -> print_endline "end") [ "1,2"; "1;2"; "1,"; "x"; "" ]
let () = let source = Scanf.Scanning.from_string "1 2\n3" in let total = ref 0 in
  (try while true do Scanf.bscanf source " %d" (fun n -> total := !total + n) done with End_of_file -> ()); printf "%d\n" !total
