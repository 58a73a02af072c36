/* Says which core the front has loaded. */
#include <owlfast.h>
#include <stdio.h>

int main(void) {
    owl_call call = {.size = sizeof call};
    owl_code code = owl_describe(&call);
    puts(call.message);
    return code;
}
